"""What a CRS is defined to be, whatever code it carries."""
