"""Collections and query files, as people have them, turned into streams of records."""
