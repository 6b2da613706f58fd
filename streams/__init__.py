"""Moving data: channels, blocks, LSL, messages and MQTT."""
