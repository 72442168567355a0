"""As much of an STM32F411RE as the images use.

Addresses, bits and interrupt numbers are those of ST's CMSIS header, stm32f411xe.h, and keep its
names. Keys and alternate functions are those of stm32-data.
"""
