"""Request and answer bodies. Units, fractional views and forgiving input end here."""
