"""Reading what people export."""
