/* STM32F411RE. The upper 256K of flash, sectors 6 and 7, holds the gains. */
MEMORY {
  FLASH : ORIGIN = 0x08000000, LENGTH = 256K
  RAM : ORIGIN = 0x20000000, LENGTH = 128K
}
