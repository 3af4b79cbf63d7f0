#include "core/metric/linear_algebra.hpp"

#include <Eigen/Eigenvalues>
#include <Eigen/QR>

#include "core/common/process.hpp"
#include "core/common/random.hpp"

namespace metricidx {
namespace {

using Dense = Eigen::MatrixXd;

// A few passes of subspace iteration will do: rough axes prune less, but their bounds still hold.
constexpr int kSubspacePasses = 3;

// Eigen is column-major, so both conversions transpose.
Dense transposed(const Matrix& matrix) {
    return Eigen::Map<const Dense>(matrix.values.data(), static_cast<Eigen::Index>(matrix.columns),
                                   static_cast<Eigen::Index>(matrix.rows));
}

Matrix transposed(const Dense& dense) {
    return {static_cast<std::size_t>(dense.cols()),
            static_cast<std::size_t>(dense.rows()),
            {dense.data(), dense.data() + dense.size()}};
}

// Householder reflections give orthonormal columns even if the input has too low a rank.
Dense orthonormal(const Dense& columns) {
    return Eigen::HouseholderQR<Dense>(columns).householderQ() *
           Dense::Identity(columns.rows(), columns.cols());
}

}  // namespace

std::optional<Matrix> square_root(const Matrix& symmetric, double noise) {
    const Eigen::SelfAdjointEigenSolver<Dense> solver(transposed(symmetric));
    if (solver.info() != Eigen::Success || solver.eigenvalues()(0) < -noise) {
        return std::nullopt;
    }
    Dense factor = solver.eigenvectors();
    for (Eigen::Index i = 0; i < factor.cols(); ++i) {
        factor.col(i) *= std::sqrt(std::max(solver.eigenvalues()(i), 0.0));
    }
    return transposed(factor);
}

// Subspace iteration from a random start (Halko, Martinsson and Tropp 2011), which never forms
// the covariance matrix and so is linear in the number of dimensions.
Matrix principal_axes(const Matrix& points, std::size_t count) {
    Dense data = transposed(points);
    if (const double largest = data.cwiseAbs().maxCoeff(); largest > 0) {
        data /= largest;
    }
    Dense basis(data.rows(), static_cast<Eigen::Index>(count));
    Random random;
    for (double& x : basis.reshaped()) {
        x = random.unit() - 0.5;
    }
    for (int pass = 0; pass < kSubspacePasses; ++pass) {
        poll_interrupts();
        const Dense projected = data.transpose() * basis;
        basis = orthonormal(data * projected);
    }
    const Dense projected = data.transpose() * basis;
    const Dense covariance = projected.transpose() * projected;
    const Dense rotation =
        Eigen::SelfAdjointEigenSolver<Dense>(covariance).eigenvectors().rowwise().reverse();
    return transposed(orthonormal(basis * rotation));
}

}  // namespace metricidx
