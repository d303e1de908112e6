# Run by the Maven build, which sets CLANG and OUT.

# Other modules build their programs with this file too, and may include these headers.
HEADERS := $(dir $(MAKEFILE_LIST))

# The headers under asm/ sit in a folder that clang does not search for the BPF target.
FLAGS := -target bpf -mcpu=v3 -O2 -g -fdebug-compilation-dir=. -fno-strict-aliasing \
	-Wall -Wextra -Werror -I$(HEADERS) -idirafter /usr/include/$(shell uname -m)-linux-gnu

objects: $(patsubst %.c,$(OUT)/%.o,$(wildcard *.bpf.c))

$(OUT)/%.o: %.c $(wildcard $(HEADERS)*.h) $(MAKEFILE_LIST)
	mkdir -p $(OUT)
	$(CLANG) $(FLAGS) -c $< -o $@

.PHONY: objects
