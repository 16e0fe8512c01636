"""From one law to one fit, where only the law can carry the field between the readings."""
