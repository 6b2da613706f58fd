from tests.brokers import broker, embedded, mosquitto

__all__ = ["broker", "embedded", "mosquitto"]
