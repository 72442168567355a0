/* The micro:bit's memory, which the other emulated boards also have. The M33 starts in its secure
   view of it. */
MEMORY {
  FLASH : ORIGIN = DEFINED(secure) ? 0x10000000 : 0x00000000, LENGTH = 256K
  RAM : ORIGIN = DEFINED(secure) ? 0x30000000 : 0x20000000, LENGTH = 16K
}
ENTRY(reset)
SECTIONS {
  .text : { KEEP(*(.vectors)) *(.text*) *(.rodata*) . = ALIGN(4); } > FLASH
  .data : { data_start = .; *(.data*) } > RAM AT > FLASH
  .bss : { bss_start = .; *(.bss*) *(COMMON) end = .; } > RAM
  /DISCARD/ : { *(.ARM.exidx*) }
  data_image = LOADADDR(.data);
  data_bytes = SIZEOF(.data);
  bss_bytes = SIZEOF(.bss);
  stack_top = ORIGIN(RAM) + LENGTH(RAM);
}
