"""The discrete frailty models of Caroni, Crowder and Kimber."""
