CFLAGS ?= -O2 -std=c99 -Wall -Wextra -Wconversion -pedantic
OUT ?= nullspin-client
SOURCES = main_posix.c law.c client.c ../nullspin_wire.c

$(OUT): $(SOURCES) law.h client.h ../nullspin_wire.h
	$(CC) $(CFLAGS) -o $@ $(SOURCES) -lm
