// The options of all methods, as options.def lists them. They steer how entries are placed, never
// how they are read, so they may change at any time.
#pragma once

#include <array>

#include "core/mapping/curve.hpp"

namespace metricidx {

enum class MappingChoice { Auto, Pivots };
enum class RefitChoice { Auto, Off };
enum class InsertionKind { SingleWay, MultiWay };
enum class BuildKind { Auto, Bulk, Insert };

struct Options {
#define INT_OPTION(name, methods, description, unset, least, most) int name = (unset);
#define BOOL_OPTION(name, methods, description) bool name = false;
#define ENUM_OPTION(name, methods, description, type, ...) \
    type name = std::array{__VA_ARGS__}.front();
#define CHOICE(word, value) value
#include "core/index/options.def"

    // The percentage to which leaves are filled.
    std::size_t fill(int otherwise) const {
        return fillfactor > 0 ? fillfactor : otherwise;
    }

    // Unless told otherwise, a build inserts row by row if an option needs it to.
    bool builds_by_insertion() const {
        if (build == BuildKind::Auto) {
            return insertion == InsertionKind::MultiWay || reinsert;
        }
        return build == BuildKind::Insert;
    }
};

}  // namespace metricidx
