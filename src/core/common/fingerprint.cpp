#include "core/common/fingerprint.hpp"

#include <xxhash.h>

#include <algorithm>
#include <array>
#include <functional>
#include <random>

namespace metricidx {

Fingerprint fingerprint(Bytes content) {
    static const auto secret = [] {
        std::random_device device;
        std::array<std::uint32_t, 48> words{};  // the size of XXH3's own secret
        std::ranges::generate(words, std::ref(device));
        return words;
    }();
    const XXH128_hash_t hash =
        XXH3_128bits_withSecret(content.data(), content.size(), secret.data(), sizeof secret);
    return {hash.low64, hash.high64};
}

}  // namespace metricidx
