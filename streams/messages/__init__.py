"""Message types: what stages tell each other, what a study stores and what MQTT carries."""
