/* The AT32F421C8T7. QEMU's netduinoplus2 has memory at the same addresses.
   -Wl,--defsym=FLASH_OFFSET=0x1000 links above a bootloader. */
MEMORY
{
  FLASH (rx) : ORIGIN = 0x08000000 + (DEFINED(FLASH_OFFSET) ? FLASH_OFFSET : 0), LENGTH = 64K
  RAM (rwx) : ORIGIN = 0x20000000, LENGTH = 16K
}

ENTRY(Reset_Handler)
_estack = ORIGIN(RAM) + LENGTH(RAM);

SECTIONS
{
  .text : { KEEP(*(.vectors)) *(.text*) *(.rodata*) . = ALIGN(4); } > FLASH
  .ARM.exidx : { *(.ARM.exidx*) } > FLASH
  .data : ALIGN(4) { _sdata = .; *(.ramfunc*) *(.data*) . = ALIGN(4); _edata = .; } > RAM AT > FLASH
  _sidata = LOADADDR(.data);
  .bss (NOLOAD) : ALIGN(4) { _sbss = .; *(.bss*) *(COMMON) . = ALIGN(4); _ebss = .; } > RAM
  .noinit (NOLOAD) : { *(.noinit*) . = ALIGN(8); } > RAM
  end = .;
}
