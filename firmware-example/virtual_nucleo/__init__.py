"""Runs a Nucleo image on an emulated STM32F411RE that is wired to a simulated heater."""
