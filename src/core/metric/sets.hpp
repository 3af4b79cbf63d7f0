// The Jaccard distance between sets, whose objects are their distinct elements in ascending order.
//
// A Kind names the type Element. It can `read` the elements of an object, `read_value` those of a
// value, `write` one to an object, and give its `token`.
#pragma once

#include <algorithm>

#include "core/metric/jaccard.hpp"

namespace metricidx {

struct Overlap {
    std::size_t common;
    std::size_t either;
};

// Testing the cutoff takes a division, so a merge does it only once for this many steps.
inline constexpr std::size_t kStepsPerCutoffTest = 32;

template <typename Kind>
class SetQuery final : public JaccardQuery {
public:
    explicit SetQuery(Bytes object) : bytes_(copy_of(object)) {
        Kind::read(bytes_, ours_);
        size_ = ours_.size();
    }

    std::size_t size() const { return size_; }

    double distance(Bytes object, double cutoff) override {
        const Overlap found = overlap(object, cutoff);
        return jaccard(found.common, found.either);
    }

    // If the distance exceeds `cutoff`, this may be any greater overlap whose distance still does.
    Overlap overlap(Bytes object, double cutoff) {
        Kind::read(object, theirs_);
        const std::size_t total = size_ + theirs_.size();
        std::size_t common = 0;
        std::size_t i = 0;
        std::size_t j = 0;
        for (;;) {
            const std::size_t left = std::min(size_ - i, theirs_.size() - j);
            const Overlap most{common + left, total - common - left};
            if (left == 0 || jaccard(most.common, most.either) > cutoff) {
                return most;
            }
            // No step passes more than one element of either set.
            for (std::size_t steps = std::min(left, kStepsPerCutoffTest); steps > 0; --steps) {
                const auto order = ours_[i] <=> theirs_[j];
                common += std::is_eq(order);
                i += std::is_lteq(order);
                j += std::is_gteq(order);
            }
        }
    }

private:
    Buffer bytes_;
    std::vector<typename Kind::Element> ours_;
    std::vector<typename Kind::Element> theirs_;
};

template <typename Kind>
class Jaccard final : public Metric {
public:
    explicit Jaccard(const char* name) : Metric({.name = name, .geometry = Geometry::Sets}) {}

    Bytes encode(const Value& value, Buffer& scratch) const override {
        std::vector<typename Kind::Element> elements;
        Kind::read_value(value.data, elements);
        sort_interruptibly(elements);
        elements.erase(std::unique(elements.begin(), elements.end()), elements.end());
        scratch.clear();
        for (const auto& element : elements) {
            Kind::write(element, scratch);
        }
        return scratch;
    }

    std::unique_ptr<Query> prepare(Bytes object) const override {
        return std::make_unique<SetQuery<Kind>>(object);
    }

    double cost(std::size_t a, std::size_t b) const override {
        return 25 + static_cast<double>(a + b) * 0.6;
    }

    void tokens(Bytes object, std::vector<std::uint32_t>& out) const override {
        std::vector<typename Kind::Element> elements;
        Kind::read(object, elements);
        for (const auto& element : elements) {
            out.push_back(Kind::token(element));
        }
    }
};

}  // namespace metricidx
