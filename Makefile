# Builds the extension with PGXS: make, make install, make installcheck.
MODULE_big = metricidx
# These are only SQL, and use the same library.
COMPANIONS = metricidx_trgm metricidx_vector metricidx_trees
EXTENSION = $(MODULE_big) $(COMPANIONS)
EXTENSION_VERSION := $(shell sed -n "s/^default_version = '\(.*\)'/\1/p" $(MODULE_big).control)

# The C++ files are short and share their headers, so a folder compiles several times faster as one
# unit. Files that Highway includes into themselves go alone.
SIMD_SOURCES = $(wildcard src/core/*/*kernels.cpp)
CXX_SOURCES = $(filter-out $(SIMD_SOURCES),$(wildcard src/bridge/*.cpp src/core/*/*.cpp))
UNITS = $(addsuffix unit.o,$(sort $(dir $(CXX_SOURCES))))
OBJS = $(SIMD_SOURCES:.cpp=.o) $(UNITS) $(patsubst %.c,%.o,$(wildcard src/pg/*.c src/pg/*/*.c))
DATA_built = $(EXTENSION:=--$(EXTENSION_VERSION).sql)
# The scripts of released versions, and those that update them.
DATA = $(wildcard src/extension/*--*.sql)
SQL_PARTS = $(sort $(wildcard src/extension/[0-9]*.sql))
DISTANCES = src/core/metric/catalogue.def
EXTRA_CLEAN = $(OBJS:.o=.d)

REGRESS = setup $(filter-out setup,$(basename $(notdir $(sort $(wildcard sql/*.sql)))))
REGRESS_OPTS = --encoding=UTF8 --no-locale
ISOLATION = $(basename $(notdir $(sort $(wildcard test/isolation/specs/*.spec))))
ISOLATION_OPTS = --inputdir=test/isolation --load-extension=$(MODULE_big)

PG_CONFIG ?= pg_config

# The core's assert() is on exactly where the shim's Assert() is: for a server built with assertions.
SERVER_ASSERTS := $(shell grep '^.define USE_ASSERT_CHECKING' \
                          '$(shell $(PG_CONFIG) --includedir-server)/pg_config.h')

# WERROR=-Werror makes warnings errors. A fused multiply-add would give a distance other bits on
# another CPU.
COMMON_FLAGS = -MMD -MP -ffp-contract=off -Wextra -Wno-missing-field-initializers $(WERROR)
PG_CPPFLAGS = -Isrc
PG_CFLAGS = -std=gnu11 $(COMMON_FLAGS) -Wno-unused-parameter -Wno-sign-compare \
            -Wno-declaration-after-statement
PG_CXXFLAGS = -std=c++20 $(COMMON_FLAGS) -fvisibility=hidden -fvisibility-inlines-hidden \
              $(if $(SERVER_ASSERTS),,-DNDEBUG) \
              $(patsubst -I%,-isystem %,$(shell pkg-config --cflags eigen3))
SHLIB_LINK = $(shell pkg-config --libs libhwy libxxhash) -lstdc++ -lm

# The JIT gains nothing by inlining calls into the core, and PGXS cannot compile C++20 to bitcode.
override with_llvm = no

PGXS := $(shell $(PG_CONFIG) --pgxs)
include $(PGXS)

# GCC takes an included file for a header, where a type from an unnamed namespace would be a fault.
$(foreach source,$(CXX_SOURCES),$(eval $(dir $(source))unit.o: $(source)))
$(UNITS):
	$(COMPILE.cc) -Wno-subobject-linkage $(addprefix -include ,$(filter $(@D)/%,$(CXX_SOURCES))) \
		-x c++ /dev/null -o $@

$(MODULE_big)--$(EXTENSION_VERSION).sql: $(SQL_PARTS) src/extension/distances.pl $(DISTANCES) src/extension/filters.sql
	cat $(SQL_PARTS) > $@
	perl src/extension/distances.pl $(DISTANCES) $(MODULE_big) >> $@
	cat src/extension/filters.sql >> $@

$(MODULE_big)_%--$(EXTENSION_VERSION).sql: src/extension/distances.pl $(DISTANCES)
	printf '%s\n' '\echo Use "CREATE EXTENSION $(MODULE_big)_$* CASCADE" to load this file. \quit' > $@
	perl src/extension/distances.pl $(DISTANCES) $(MODULE_big)_$* >> $@

# A release archive of the last commit, as PGXN takes it.
DIST = $(MODULE_big)-$(shell sed -n 's/^  "version": "\(.*\)",/\1/p' META.json)
.PHONY: dist
dist:
	git archive --prefix=$(DIST)/ --output=$(DIST).zip HEAD

-include $(OBJS:.o=.d)
