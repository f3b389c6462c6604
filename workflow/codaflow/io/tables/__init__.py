"""Reading users' tables: weather, wells, GNSS, published dv/v, events and stations."""
