#include "core/metric/linear_algebra.hpp"

#include <Eigen/Eigenvalues>
#include <Eigen/QR>
#include <numeric>

#include "core/common/process.hpp"
#include "core/common/random.hpp"
#include "core/metric/kernels.hpp"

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

// The eigensolver cannot be interrupted, and takes a few tenths of a second at this order.
constexpr std::size_t kMostOrderForEigenvalues = 512;

// Cholesky's factorization with pivoting (Higham 1990), one column of the lower factor at a time.
class PivotedCholesky {
public:
    explicit PivotedCholesky(const Matrix& symmetric)
        : matrix_(symmetric), order_(symmetric.rows), lower_(order_ * order_), rest_(order_) {
        std::iota(rest_.begin(), rest_.end(), 0);
        for (const std::size_t i : rest_) {
            diagonal_.push_back(matrix_.row(i)[i]);
        }
    }

    // Stops at the rank of the matrix. What is left must be no more than the noise.
    std::optional<Matrix> factor(double noise) {
        while (!rest_.empty() && add_column()) {
        }
        for (const std::size_t i : rest_) {
            poll_interrupts();
            if (std::ranges::any_of(
                    rest_, [&](std::size_t j) { return std::abs(residual(i, j)) > noise; })) {
                return std::nullopt;
            }
        }
        Matrix upper{rank_, order_, {}};
        for (std::size_t k = 0; k < rank_; ++k) {
            for (std::size_t i = 0; i < order_; ++i) {
                upper.values.push_back(lower_[i * order_ + k]);
            }
        }
        return upper;
    }

private:
    double residual(std::size_t i, std::size_t j) const {
        const std::span other(&lower_[j * order_], rank_);
        return matrix_.row(i)[j] - fold(Fold::Products, &lower_[i * order_], Numbers::of(other));
    }

    // In a semi-definite matrix no element exceeds the greatest of the diagonal. Once one is twice
    // that, only rounding errors are left, or the matrix is indefinite.
    bool add_column() {
        poll_interrupts();
        const auto pivot =
            std::ranges::max_element(rest_, {}, [&](std::size_t i) { return diagonal_[i]; });
        const double greatest = residual(*pivot, *pivot);
        std::vector<double> column;
        for (const std::size_t i : rest_) {
            column.push_back(residual(*pivot, i));
            if (std::abs(column.back()) >= 2 * greatest) {
                return false;
            }
        }
        for (std::size_t place = 0; place < rest_.size(); ++place) {
            const double element = column[place] / std::sqrt(greatest);
            lower_[rest_[place] * order_ + rank_] = element;
            diagonal_[rest_[place]] -= element * element;
        }
        rest_.erase(pivot);
        ++rank_;
        return true;
    }

    const Matrix& matrix_;
    std::size_t order_;
    std::size_t rank_ = 0;
    std::vector<double> lower_;
    std::vector<std::size_t> rest_;  // the rows that have not been pivots
    std::vector<double> diagonal_;   // of the residual
};

}  // namespace

std::optional<Matrix> square_root(const Matrix& symmetric, double noise) {
    if (symmetric.rows > kMostOrderForEigenvalues) {
        return PivotedCholesky(symmetric).factor(noise);
    }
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
