# Builds against Debian's libdpdk-dev. DPDK_ROOT names a folder into which the packages were unpacked.
DPDK_ROOT ?=
OUT ?= kerncast-dpdk
CFLAGS ?= -O2 -march=native -Wall -Wextra -Werror

MULTIARCH := $(shell $(CC) -print-file-name=libc.so | xargs dirname | xargs basename)
HEADERS := $(DPDK_ROOT)/usr/include
LIBRARIES := $(DPDK_ROOT)/usr/lib/$(MULTIARCH)

# The drivers register themselves as they are loaded, so the linker must keep them. The old kind
# of rpath also applies to the libraries that these need.
$(OUT): $(wildcard *.[ch]) Makefile
	$(CC) $(CFLAGS) -isystem $(HEADERS)/dpdk -isystem $(HEADERS)/$(MULTIARCH)/dpdk -idirafter $(HEADERS) \
	  -include rte_config.h -o $@ $(filter %.c,$^) \
	  -L$(LIBRARIES) -Wl,--no-as-needed,--disable-new-dtags,-rpath,$(LIBRARIES) \
	  -lrte_eal -lrte_ethdev -lrte_mbuf -lrte_mempool -lrte_net \
	  -lrte_mempool_ring -lrte_net_af_packet -lrte_net_af_xdp
