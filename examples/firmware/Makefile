# A TC275 dims an LED from a timer interrupt. docs/firmware.md explains the targets.
CC      = wccpy
OBJCOPY = wccpy-objcopy
SIZE    = wccpy-size

CFLAGS  = -mcpu=tc27xx -O2 -g -Wall -ffunction-sections -fdata-sections
LDFLAGS = -mcpu=tc27xx -nostartfiles -T tc275.ld -Wl,--gc-sections -Wl,-Map=dimmer.map
OBJECTS = start.o system.o dimmer.o

dimmer.hex: dimmer.elf
	$(OBJCOPY) -O ihex $< $@
	$(SIZE) $<

dimmer.elf: $(OBJECTS) tc275.ld
	$(CC) $(LDFLAGS) $(OBJECTS) -o $@

# Link again, bound the handler, and check the bound on a simulated run from reset.
timing: $(OBJECTS) tc275.ld
	$(CC) $(LDFLAGS) $(OBJECTS) -o dimmer.elf --wcet --run --run-for 20ms $(TIMING)

system.o dimmer.o: tc275.h

%.o: %.S
	$(CC) $(CFLAGS) -c $< -o $@

clean:
	rm -f $(OBJECTS) dimmer.elf dimmer.hex dimmer.map

.PHONY: timing clean
