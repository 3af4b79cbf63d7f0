// The built-in metrics.
#pragma once

#include "core/metric/charset.hpp"
#include "core/metric/metric.hpp"

namespace metricidx {

// Throws Fault::Unsupported for an unknown name.
std::unique_ptr<Metric> make_metric(std::string_view name, const Charset& charset);

// Text.
std::unique_ptr<Metric> make_levenshtein(const Charset& charset);
std::unique_ptr<Metric> make_text_hamming(const Charset& charset);
std::unique_ptr<Metric> make_trigram_angle(const Charset& charset);

// Strings of `Value::extent` bits, or of whole bytes.
std::unique_ptr<Metric> make_byte_hamming();
std::unique_ptr<Metric> make_bit_hamming();
std::unique_ptr<Metric> make_bit_jaccard();

// Arrays of floats or doubles, in any mix.
std::unique_ptr<Metric> make_l1();
std::unique_ptr<Metric> make_l2();
std::unique_ptr<Metric> make_linf();
std::unique_ptr<Metric> make_angle();
std::unique_ptr<Metric> make_hausdorff();
std::unique_ptr<Metric> make_minkowski(double p);
std::unique_ptr<Metric> make_quadratic(const Value& matrix);

// Arrays of integers, and sequences of strings that each follow their 32-bit length.
std::unique_ptr<Metric> make_int4_jaccard();
std::unique_ptr<Metric> make_int8_jaccard();
std::unique_ptr<Metric> make_text_jaccard();

}  // namespace metricidx
