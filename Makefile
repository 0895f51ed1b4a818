# `make` builds the program and the libraries in build/, and installs nothing.
# Every variable set with ?= can be given on the command line; see docs/installing.md.

BUILD   ?= build
PREFIX  ?= /usr/local
MPICC   ?= $(firstword $(shell command -v mpicc.openmpi) mpicc)
CFLAGS  ?= -O2 -g
VERSION := $(shell sed -n 's/.*define PARASPLIT_VERSION "\(.*\)"/\1/p' include/parasplit.h)
SONAME  := libparasplit.so.0

package = $(shell pkg-config $(1) $(2) 2>/dev/null)
folder_of = $(patsubst %/,%,$(dir $(firstword $(wildcard $(1)))))

HDF5           ?= 1
HDF5_PACKAGE   ?= $(if $(call package,--modversion,hdf5-openmpi),hdf5-openmpi,hdf5)
HDF5_CFLAGS    ?= $(call package,--cflags,$(HDF5_PACKAGE))
HDF5_LIBS      ?= $(call package,--libs-only-L,$(HDF5_PACKAGE)) -lhdf5_hl -lhdf5
HYPRE_CFLAGS   ?= $(addprefix -I,$(call folder_of,/usr/include/hypre/HYPRE.h))
HYPRE_LIBS     ?= -lHYPRE
HYPRE          ?= $(if $(HYPRE_CFLAGS),1,0)
CHOLMOD_CFLAGS ?= $(addprefix -I,$(call folder_of,/usr/include/suitesparse/cholmod.h))
CHOLMOD_LIBS   ?= -lcholmod
FFTW_CFLAGS    ?= $(call package,--cflags,fftw3)
FFTW_LIBS      ?= $(or $(call package,--libs,fftw3),-lfftw3)
JANSSON_CFLAGS ?= $(call package,--cflags,jansson)
JANSSON_LIBS   ?= $(or $(call package,--libs,jansson),-ljansson)
LAPACK_LIBS    ?= -lopenblas
MVEC           ?= $(if $(filter /%,$(shell $(CC) -print-file-name=libmvec.so)),1,0)

with = $(if $(filter 1,$(1)),$(2),$(3))
THIRD_PARTY := $(call with,$(HDF5),$(HDF5_CFLAGS)) $(call with,$(HYPRE),$(HYPRE_CFLAGS)) \
               $(CHOLMOD_CFLAGS) $(FFTW_CFLAGS) $(JANSSON_CFLAGS)
PREPROCESS := -std=c11 -D_GNU_SOURCE -Iinclude -Isrc $(patsubst -I%,-isystem %,$(THIRD_PARTY)) \
              $(call with,$(MVEC),-DPS_HAVE_MVEC) $(CPPFLAGS)
COMPILE := $(MPICC) $(PREPROCESS) -Wall -Wextra $(call with,$(WERROR),-Werror) -fopenmp -fPIC \
           -fvisibility=hidden -MMD -MP $(CFLAGS)
LINK := $(MPICC) -fopenmp $(CFLAGS) $(LDFLAGS)
LIBS := $(call with,$(HDF5),$(HDF5_LIBS)) $(call with,$(HYPRE),$(HYPRE_LIBS)) $(CHOLMOD_LIBS) \
        $(FFTW_LIBS) $(JANSSON_LIBS) $(call with,$(MVEC),-lmvec) -lm

# An optional library's code is in *_<name>.c, and what replaces it in *_without_<name>.c.
optional = $(call with,$(1),$(wildcard src/*/*_without_$(2).c), \
             $(filter-out %_without_$(2).c,$(wildcard src/*/*_$(2).c)))
SOURCES := $(filter-out src/cli/% $(call optional,$(HDF5),hdf5) $(call optional,$(HYPRE),hypre), \
             $(wildcard src/*/*.c))

# The kernels are compiled once for each instruction set.
SETS := portable $(if $(filter x86_64%,$(shell $(CC) -dumpmachine)),avx2 avx512)
FLAGS_portable := -DWIDTH=2
FLAGS_avx2     := -DWIDTH=4 -mavx2 -mfma
FLAGS_avx512   := -DWIDTH=8 -mavx512f -mavx512dq -mfma
kernel_objects = $(patsubst src/kernels/width/%.c,$(BUILD)/obj/$(1)/%.o,$(wildcard src/kernels/width/*.c))
OBJECTS := $(SOURCES:%.c=$(BUILD)/obj/%.o) $(foreach set,$(SETS),$(call kernel_objects,$(set)))
CLI_OBJECTS := $(patsubst %.c,$(BUILD)/obj/%.o,$(wildcard src/cli/*.c))

.PHONY: all bench clean FORCE
.SECONDARY:
.DELETE_ON_ERROR:

all: $(BUILD)/parasplit $(BUILD)/libparasplit.a $(BUILD)/libparasplit.so

# Rewritten only when the commands change, so that other settings rebuild everything.
$(BUILD)/commands: FORCE
	@mkdir -p $(@D)
	@echo '$(COMPILE) $(LINK) $(LIBS) $(OMPI_CC)' > $@.new
	@if cmp -s $@.new $@; then rm $@.new; else mv $@.new $@; fi

$(BUILD)/obj/%.o: %.c $(BUILD)/commands
	@mkdir -p $(@D)
	$(COMPILE) -c $< -o $@

define kernel_rule
$(BUILD)/obj/$(1)/%.o: src/kernels/width/%.c $(BUILD)/commands
	@mkdir -p $$(@D)
	$$(COMPILE) -ffp-contract=fast -DSET=$(1) $$(FLAGS_$(1)) -c $$< -o $$@
endef
$(foreach set,$(SETS),$(eval $(call kernel_rule,$(set))))

$(BUILD)/libparasplit.a: $(OBJECTS)
	rm -f $@
	$(AR) rcs $@ $^

$(BUILD)/libparasplit.so: $(OBJECTS)
	$(LINK) -shared -Wl,-soname,$(SONAME) $^ $(LIBS) -o $@
	ln -sf libparasplit.so $(BUILD)/$(SONAME)

$(BUILD)/parasplit: $(CLI_OBJECTS) $(BUILD)/libparasplit.a
	$(LINK) $^ $(LIBS) -o $@

$(BUILD)/baselines: $(patsubst %.c,$(BUILD)/obj/%.o,$(wildcard tests/bench/*.c)) $(BUILD)/libparasplit.a
	$(LINK) $^ $(LIBS) $(LAPACK_LIBS) -o $@

bench:
	run/bench

clean:
	rm -rf $(BUILD)

-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
