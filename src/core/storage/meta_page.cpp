#include "core/storage/meta_page.hpp"

#include <algorithm>

namespace metricidx {
namespace {

constexpr std::uint32_t kMagic = 0x5844494D;  // "MIDX"

static_assert(sizeof(Meta) == 2304);

}  // namespace

Meta Meta::initial(std::string_view method, std::string_view metric, std::uint64_t definition,
                   LabelLayout labels) {
    Meta meta{};
    meta.header.kind = PageKind::Meta;
    meta.magic = kMagic;
    meta.version = labels.count() > 0 ? kLabelledFormat : kPlainFormat;
    meta.labels = labels;
    method.copy(meta.method.data(), meta.method.size() - 1);
    metric.copy(meta.metric.data(), meta.metric.size() - 1);
    meta.definition = definition;
    meta.first_nulls = kNoBlock;
    meta.open_nulls = kNoBlock;
    return meta;
}

Meta Meta::of(const Page& page) {
    const auto meta = load<Meta>(page.data());
    expect(meta.header.kind == PageKind::Meta && meta.magic == kMagic, page.block(),
           "wrong magic number");
    if (meta.version != kPlainFormat && meta.version != kLabelledFormat) {
        throw Error(ErrorCode::Unsupported,
                    "index has unknown format version " + std::to_string(meta.version),
                    "This release of metricidx reads versions up to " +
                        std::to_string(kLabelledFormat) + ".",
                    "Install the release that wrote the index, or REINDEX it.");
    }
    expect(meta.header.count <= kMaxGenerations && meta.method.back() == 0 &&
               meta.metric.back() == 0 && meta.noise >= 0 &&
               std::ranges::max(meta.labels.sizes) <= sizeof(Label) &&
               (meta.version == kPlainFormat) == (meta.labels.size() == 0),
           page.block(), "malformed metapage");
    return meta;
}

Generation* Meta::find(std::uint32_t id) {
    const auto found = std::ranges::find(generations(), id, &Generation::id);
    return found == generations().end() ? nullptr : &*found;
}

bool Meta::has(std::uint32_t id) const {
    return std::ranges::find(generations(), id, &Generation::id) != generations().end();
}

std::uint64_t Meta::entries() const {
    std::uint64_t total = 0;
    for (const Generation& generation : generations()) {
        total += generation.entries;
    }
    return total;
}

}  // namespace metricidx
