# Builds the extension with PGXS: make, make install, make installcheck.
EXTENSION = metricidx
EXTENSION_VERSION := $(shell sed -n "s/^default_version = '\(.*\)'/\1/p" $(EXTENSION).control)
MODULE_big = $(EXTENSION)
OBJS = $(patsubst %.c,%.o,$(wildcard src/pg/*.c src/pg/*/*.c)) \
       $(patsubst %.cpp,%.o,$(wildcard src/bridge/*.cpp src/core/*/*.cpp))
DATA_built = $(EXTENSION)--$(EXTENSION_VERSION).sql
SQL_PARTS = $(sort $(wildcard src/extension/[0-9]*.sql))
EXTRA_CLEAN = $(OBJS:.o=.d)

REGRESS = setup $(filter-out setup,$(basename $(notdir $(sort $(wildcard sql/*.sql)))))
REGRESS_OPTS = --encoding=UTF8 --no-locale
ISOLATION = $(basename $(notdir $(sort $(wildcard test/isolation/specs/*.spec))))
ISOLATION_OPTS = --inputdir=test/isolation --load-extension=$(EXTENSION)

# WERROR=-Werror makes warnings errors. A fused multiply-add would give a distance other bits on
# another CPU.
COMMON_FLAGS = -MMD -MP -ffp-contract=off -Wextra -Wno-missing-field-initializers $(WERROR)
PG_CPPFLAGS = -Isrc
PG_CFLAGS = -std=gnu11 $(COMMON_FLAGS) -Wno-unused-parameter -Wno-sign-compare \
            -Wno-declaration-after-statement
PG_CXXFLAGS = -std=c++20 $(COMMON_FLAGS) -fvisibility=hidden -fvisibility-inlines-hidden \
              $(patsubst -I%,-isystem %,$(shell pkg-config --cflags eigen3))
SHLIB_LINK = $(shell pkg-config --libs libhwy libxxhash) -lstdc++ -lm

# The JIT gains nothing by inlining calls into the core, and PGXS cannot compile C++20 to bitcode.
override with_llvm = no

PG_CONFIG ?= pg_config
PGXS := $(shell $(PG_CONFIG) --pgxs)
include $(PGXS)

$(DATA_built): $(SQL_PARTS)
	cat $^ > $@

# A release archive of the last commit, as PGXN takes it.
DIST = $(EXTENSION)-$(shell sed -n 's/^  "version": "\(.*\)",/\1/p' META.json)
.PHONY: dist
dist:
	git archive --prefix=$(DIST)/ --output=$(DIST).zip HEAD

-include $(OBJS:.o=.d)
