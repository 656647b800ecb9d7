"""One description of an operator's vehicles, chargers, tariff and staff, in physical units."""
