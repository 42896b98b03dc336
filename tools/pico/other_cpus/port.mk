# build.sh runs this in MicroPython's ports folder, and gives PORT, BUILD, COMPILER and EXTRA.

include ../py/mkenv.mk
MICROPY_ROM_TEXT_COMPRESSION = 0
vpath mpconfigport.h $(PORT)
include $(TOP)/py/py.mk

CC = $(COMPILER)
# newlib gives the headers alone.
CFLAGS = -std=gnu99 -O0 -g0 -w -pipe -DNDEBUG -ffreestanding -fno-sanitize=undefined -ffunction-sections \
	-fsingle-precision-constant -D__IEEE_LITTLE_ENDIAN -Derrno=0 -I$(PORT) -I$(TOP) -I$(BUILD) -idirafter /usr/include/newlib
SOURCES = extmod/modbinascii.c shared/libc/string0.c shared/libc/printf.c \
	$(addprefix lib/libm/,math.c fmodf.c nearbyintf.c ef_sqrt.c)
SRC_QSTR += extmod/modbinascii.c
OBJ = $(PY_CORE_O) $(addprefix $(BUILD)/,$(SOURCES:.c=.o))

$(BUILD)/micropython: $(OBJ) $(PORT)/main.c
	@$(CC) $(CFLAGS) -Os -Wl,--gc-sections -Wl,-e,_start -Wl,-T,$(PORT)/port.ld $^ $(EXTRA) -o $@

include $(TOP)/py/mkrules.mk
