"""Seeded stand-ins for the papers' cities, whose own data are not public."""

from evlab.data.standin.booked_days import relocation_day, staff_day
from evlab.data.standin.fitted import calibration
from evlab.data.standin.nice_like import nice
from evlab.data.standin.shanghai_like import shanghai
from evlab.data.standin.suzhou_like import suzhou
from evlab.data.standin.yantai_like import yantai

__all__ = ["calibration", "nice", "relocation_day", "shanghai", "staff_day", "suzhou", "yantai"]
