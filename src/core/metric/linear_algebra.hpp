// The two decompositions that the core needs. Eigen stays behind this header, as it is slow to
// compile.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

namespace metricidx {

struct Matrix {
    std::size_t rows = 0;
    std::size_t columns = 0;
    std::vector<double> values;  // row after row

    const double* row(std::size_t i) const { return values.data() + i * columns; }
};

// F with F'F = `symmetric`, or nothing if an eigenvalue is below -`noise`.
std::optional<Matrix> square_root(const Matrix& symmetric, double noise);

// Orthonormal rows that approximate the first `count` principal axes of the centred `points`, one
// to a row, widest first. `count` is at most the number of columns.
Matrix principal_axes(const Matrix& points, std::size_t count);

}  // namespace metricidx
