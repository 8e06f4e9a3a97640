# On macOS: make LIBRARY=libbar.dylib
LIBRARY = libbar.so
INCLUDE = ../../abi/include
CFLAGS = -std=c11 -O2 -Wall -Wextra -pedantic

$(LIBRARY): solver.c $(INCLUDE)/frfit_plugin.h
	$(CC) $(CFLAGS) -I"$(INCLUDE)" -shared -fPIC -o $@ solver.c -lm
