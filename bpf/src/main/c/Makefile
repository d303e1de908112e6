# Run by the Maven build, which sets CLANG and OUT.

# The headers under asm/ sit in a folder that clang does not search for the BPF target.
FLAGS := -target bpf -mcpu=v3 -O2 -g -fdebug-compilation-dir=. -fno-strict-aliasing \
	-Wall -Wextra -Werror -idirafter /usr/include/$(shell uname -m)-linux-gnu

objects: $(patsubst %.c,$(OUT)/%.o,$(wildcard *.bpf.c))

$(OUT)/%.o: %.c $(wildcard *.h) $(MAKEFILE_LIST)
	mkdir -p $(OUT)
	$(CLANG) $(FLAGS) -c $< -o $@

.PHONY: objects
