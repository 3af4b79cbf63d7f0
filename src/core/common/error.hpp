// The errors that the core raises. The shim turns each code into an SQLSTATE.
#pragma once

#include <stdexcept>
#include <string>
#include <utility>

namespace metricidx {

enum class ErrorCode {
    BadValue,     // a value that the metric is not defined on
    BadArgument,  // an unusable parameter of a metric
    OutOfRange,   // a distance that a double cannot hold
    TooLarge,     // a documented limit
    NotMetric,    // a user's function breaks a rule of metrics
    Stale,        // the index was built with another metric
    Unsupported,  // an unknown format
    WrongShape,   // a value of other dimensions or another length than it must have
    Corrupt,
};

// Messages never quote a stored value: the caller may have no right to see it.
class Error : public std::runtime_error {
public:
    Error(ErrorCode code, const std::string& message, std::string detail = {},
          std::string hint = {})
        : std::runtime_error(message),
          code_(code),
          detail_(std::move(detail)),
          hint_(std::move(hint)) {}

    ErrorCode code() const { return code_; }

    // Whether it can come from measuring two objects that are each valid.
    bool is_about_a_pair() const {
        return code_ == ErrorCode::OutOfRange || code_ == ErrorCode::TooLarge;
    }

    const std::string& detail() const { return detail_; }
    const std::string& hint() const { return hint_; }

private:
    ErrorCode code_;
    std::string detail_;
    std::string hint_;
};

}  // namespace metricidx
