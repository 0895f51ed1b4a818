# `make` builds the program and the libraries in build/, and installs nothing.
# Every variable set with ?= can be given on the command line; see docs/installing.md.

BUILD   ?= build
PREFIX  ?= /usr/local
MPICC   ?= $(firstword $(shell command -v mpicc.openmpi) mpicc)
CFLAGS  ?= -O2 -g
PYTHON  ?= python3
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

# The libraries of file formats are loaded when they are needed, by these names. An empty one is left out.
soname = $(shell objdump -p "$$($(CC) $(LDFLAGS) -print-file-name=lib$(1).so)" 2>/dev/null | sed -n 's/ *SONAME *//p')
LIBNETCDF ?= $(call soname,netcdf)
LIBTIFF   ?= $(call soname,tiff)
LIBPNG    ?= $(call soname,png)
LIBMATIO  ?= $(call soname,matio)
LIBZIP    ?= $(call soname,zip)
FORMATS := $(foreach name,NETCDF TIFF PNG MATIO ZIP,$(addprefix -DPS_$(name)=,$(LIB$(name))))
LEFT_OUT := $(foreach pair,NETCDF:netcdf TIFF:tiff PNG:png MATIO:matio ZIP:zip, \
    $(if $(filter -DPS_$(firstword $(subst :, ,$(pair)))=%,$(FORMATS)),,%_$(lastword $(subst :, ,$(pair))).c))

with = $(if $(filter 1,$(1)),$(2),$(3))
THIRD_PARTY := $(call with,$(HDF5),$(HDF5_CFLAGS)) $(call with,$(HYPRE),$(HYPRE_CFLAGS)) \
               $(CHOLMOD_CFLAGS) $(FFTW_CFLAGS) $(JANSSON_CFLAGS)
PREPROCESS := -std=c11 -D_GNU_SOURCE -Iinclude -Isrc $(patsubst -I%,-isystem %,$(THIRD_PARTY)) \
              $(call with,$(MVEC),-DPS_HAVE_MVEC) $(FORMATS) $(CPPFLAGS)
COMPILE := $(MPICC) $(PREPROCESS) -Wall -Wextra $(call with,$(WERROR),-Werror) -fopenmp -fPIC \
           -fvisibility=hidden -MMD -MP $(CFLAGS)
LINK := $(MPICC) -fopenmp $(CFLAGS) $(LDFLAGS)
LIBS := $(call with,$(HDF5),$(HDF5_LIBS)) $(call with,$(HYPRE),$(HYPRE_LIBS)) $(CHOLMOD_LIBS) \
        $(FFTW_LIBS) $(JANSSON_LIBS) $(call with,$(MVEC),-lmvec) -ldl -lm

# An optional library's code is in *_<name>.c, and what replaces it in *_without_<name>.c.
optional = $(call with,$(1),$(wildcard src/*/*_without_$(2).c), \
             $(filter-out %_without_$(2).c,$(wildcard src/*/*_$(2).c)))
SOURCES := $(filter-out src/cli/% $(call optional,$(HDF5),hdf5) $(call optional,$(HYPRE),hypre) $(LEFT_OUT), \
             $(wildcard src/*/*.c))

# The kernels are compiled once for each instruction set.
SETS := portable $(if $(filter x86_64%,$(shell $(CC) -dumpmachine)),avx2 avx512)
FLAGS_portable := -DWIDTH=2
FLAGS_avx2     := -DWIDTH=4 -mavx2 -mfma
FLAGS_avx512   := -DWIDTH=8 -mavx512f -mavx512dq -mfma
kernel_objects = $(patsubst src/kernels/width/%.c,$(BUILD)/obj/$(1)/%.o,$(wildcard src/kernels/width/*.c))
OBJECTS := $(SOURCES:%.c=$(BUILD)/obj/%.o) $(foreach set,$(SETS),$(call kernel_objects,$(set)))
objects_in = $(patsubst %.c,$(BUILD)/obj/%.o,$(wildcard $(1)/*.c))

.PHONY: all test-programs bench print-flags install uninstall dist deb clean FORCE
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
	$(LINK) -shared -Wl,-soname,$(SONAME),--version-script=src/api/exports.map $^ $(LIBS) -o $@
	ln -sf libparasplit.so $(BUILD)/$(SONAME)

$(BUILD)/parasplit: $(call objects_in,src/cli) $(BUILD)/libparasplit.a
	$(LINK) $^ $(LIBS) -o $@

# Tests and benchmarks

$(BUILD)/unit-tests: $(call objects_in,tests/unit) $(BUILD)/libparasplit.a
	$(LINK) $^ $(LIBS) $(or $(call package,--libs,cmocka),-lcmocka) -o $@

WRAPPED := calloc free open_memstream fsync fallocate rename H5Fflush H5Dwrite
$(BUILD)/fault-tests: $(call objects_in,tests/faults) $(BUILD)/libparasplit.a
	$(LINK) $^ $(WRAPPED:%=-Wl,--wrap=%) $(LIBS) -lsuitesparseconfig -o $@

test-programs: all $(BUILD)/unit-tests $(BUILD)/fault-tests

$(BUILD)/fuzz-%: $(BUILD)/obj/tests/fuzz/%.o $(BUILD)/libparasplit.a
	$(LINK) -fsanitize=fuzzer $^ $(LIBS) -o $@

$(BUILD)/baselines: $(call objects_in,tests/bench) $(BUILD)/libparasplit.a
	$(LINK) $^ $(LIBS) $(LAPACK_LIBS) -o $@

$(BUILD)/parasplit-peer: $(call objects_in,src/cli) $(call objects_in,tests/peer) $(BUILD)/libparasplit.a
	$(LINK) $^ $(LIBS) -o $@

# As its user would compile it.
$(BUILD)/cvode: $(wildcard tests/cvode/*)
	$(CC) -std=c11 -D_GNU_SOURCE -Wall -Wextra -O3 -march=native -ffast-math -fopenmp-simd \
	    $(filter %.c,$^) -lsundials_cvode -lm -o $@

bench:
	run/bench

# For clang-tidy and editors.
print-flags:
	@echo $(PREPROCESS) -Wall -Wextra -fopenmp -DSET=avx2 $(FLAGS_avx2) \
	    $(patsubst -I%,-isystem %,$(filter -I%,$(shell $(MPICC) -show)))

# Installing and packaging

ROOT = $(DESTDIR)$(PREFIX)
TOOLS := $(filter-out %/packages.sh,$(wildcard run/tools/*.*))
PYTHON_DIR ?= $(or $(shell $(PYTHON) run/install/python_folder.py "$(PREFIX)"),lib/python3/dist-packages)
INSTALLED = $(PYTHON_DIR)/parasplit bin/parasplit bin/parasplit-plot bin/parasplit-study \
    include/parasplit.h include/parasplit.f90 \
    $(addprefix lib/,libparasplit.a libparasplit.so $(SONAME) libparasplit.so.$(VERSION)) \
    lib/pkgconfig/parasplit.pc lib/cmake/parasplit share/man/man1/parasplit.1 \
    share/bash-completion/completions/parasplit share/parasplit share/doc/parasplit
copy = install -d "$(ROOT)/$(3)" && install -m $(1) $(2) "$(ROOT)/$(3)"
fill = install -d "$(ROOT)/$(2)" && \
    sed 's|@VERSION@|$(VERSION)|g; s|@LIBS@|$(LIBS)|' run/install/$(1).in > "$(ROOT)/$(2)/$(1)" && \
    chmod 644 "$(ROOT)/$(2)/$(1)"

install: all
	$(call copy,755,$(BUILD)/parasplit,bin)
	$(call copy,644,include/parasplit.h include/parasplit.f90,include)
	$(call copy,644,$(BUILD)/libparasplit.a,lib)
	install -m 644 $(BUILD)/libparasplit.so "$(ROOT)/lib/libparasplit.so.$(VERSION)"
	ln -sf libparasplit.so.$(VERSION) "$(ROOT)/lib/$(SONAME)"
	ln -sf $(SONAME) "$(ROOT)/lib/libparasplit.so"
	$(call fill,parasplit.pc,lib/pkgconfig)
	$(call fill,parasplit-config.cmake,lib/cmake/parasplit)
	$(call fill,parasplit-config-version.cmake,lib/cmake/parasplit)
	$(call fill,parasplit.1,share/man/man1)
	install -D -m 644 run/install/completion.bash "$(ROOT)/share/bash-completion/completions/parasplit"
	$(call copy,755,run/plot run/study,share/parasplit)
	ln -sf ../share/parasplit/plot "$(ROOT)/bin/parasplit-plot"
	ln -sf ../share/parasplit/study "$(ROOT)/bin/parasplit-study"
	$(call copy,644,$(TOOLS),share/parasplit/tools)
	$(call copy,644,$(wildcard src/python/parasplit/*.*),share/parasplit/parasplit)
	ln -sf ../../../lib/$(SONAME) "$(ROOT)/share/parasplit/parasplit/libparasplit.so"
	install -d "$(ROOT)/$(PYTHON_DIR)"
	ln -sfrT "$(ROOT)/share/parasplit/parasplit" "$(ROOT)/$(PYTHON_DIR)/parasplit"
	$(call copy,644,$(wildcard run/cases/*.*),share/parasplit/cases)
	$(call copy,644,$(wildcard run/embed/*.*),share/parasplit/embed)
	$(call copy,755,$(wildcard jobscripts/*),share/parasplit/jobscripts)
	$(call copy,644,README.md,share/doc/parasplit)
	$(call copy,644,$(wildcard docs/*.md),share/doc/parasplit/docs)
	$(call copy,644,$(wildcard docs/figures/*),share/doc/parasplit/docs/figures)

uninstall:
	rm -rf $(foreach path,$(INSTALLED),"$(ROOT)/$(path)")

dist:
	@mkdir -p $(BUILD)
	tar --owner=0 --group=0 --exclude=__pycache__ --exclude='*.out' \
	    --transform 's|^|parasplit-$(VERSION)/|' -czf $(BUILD)/parasplit-$(VERSION).tar.gz \
	    Makefile README.md pyproject.toml src include run tests jobscripts docs

deb:
	rm -rf $(BUILD)/deb
	$(MAKE) install DESTDIR=$(BUILD)/deb/debian/parasplit PREFIX=/usr PYTHON_DIR=lib/python3/dist-packages
	run/install/package-deb $(BUILD)/deb $(VERSION) $(BUILD)

clean:
	rm -rf $(BUILD)

-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
