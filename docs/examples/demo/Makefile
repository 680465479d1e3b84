# demo.elf is kept in the repository, so that the demo needs no cross compiler.
demo.elf: demo.c demo.ld
	arm-none-eabi-gcc -mcpu=cortex-m4 -mthumb -O0 -g3 -Wall -Wextra -nostdlib \
	  "-fdebug-prefix-map=$(CURDIR)=." -T demo.ld demo.c -o $@
