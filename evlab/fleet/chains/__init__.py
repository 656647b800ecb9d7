"""Method `auto`: an exact method over vehicle chains. `search` ties the parts together."""
