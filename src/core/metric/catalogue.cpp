#include "core/metric/catalogue.hpp"

namespace metricidx {
namespace {

template <std::unique_ptr<Metric> (*Make)()>
std::unique_ptr<Metric> without_charset(const Charset& /*charset*/) {
    return Make();
}

struct Row {
    std::string_view name;
    std::unique_ptr<Metric> (*make)(const Charset&);
};

constexpr Row kCatalogue[] = {
    {"levenshtein", make_levenshtein},
    {"text_hamming", make_text_hamming},
    {"trigram_angle", make_trigram_angle},
    {"byte_hamming", without_charset<make_byte_hamming>},
    {"bit_hamming", without_charset<make_bit_hamming>},
    {"bit_jaccard", without_charset<make_bit_jaccard>},
    {"l1", without_charset<make_l1>},
    {"l2", without_charset<make_l2>},
    {"linf", without_charset<make_linf>},
    {"angle", without_charset<make_angle>},
    {"hausdorff", without_charset<make_hausdorff>},
    {"int4_jaccard", without_charset<make_int4_jaccard>},
    {"int8_jaccard", without_charset<make_int8_jaccard>},
    {"text_jaccard", without_charset<make_text_jaccard>},
};

}  // namespace

std::unique_ptr<Metric> make_metric(std::string_view name, const Charset& charset) {
    for (const Row& row : kCatalogue) {
        if (row.name == name) {
            return row.make(charset);
        }
    }
    throw Error(Fault::Unsupported, "unknown metric \"" + std::string(name) + "\"");
}

}  // namespace metricidx
