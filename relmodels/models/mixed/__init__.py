"""The mixed proportional hazards model of Kim, Yun and Dohi, and of Kim and Eo."""
