// score_loop SCORE ROWS QUERIES VALUES
//
// Compares each line of QUERIES with every line of ROWS, with no cutoff. Prints the nanoseconds for
// a pair, and writes the values as doubles.
#include <fstream>
#include <iostream>

#include "core/common/stopwatch.hpp"
#include "spaces.hpp"

using namespace metricidx;

namespace {

std::vector<Buffer> lines_of(const char* path) {
    std::ifstream file(path);
    std::vector<Buffer> lines;
    for (std::string line; std::getline(file, line);) {
        lines.emplace_back(line.begin(), line.end());
    }
    return lines;
}

}  // namespace

int main(int count, char** arguments) try {
    if (count != 5) {
        std::cerr << "usage: score_loop SCORE ROWS QUERIES VALUES\n";
        return 2;
    }
    const auto score = make_metric(arguments[1], test::utf8_charset());
    const double sign = score->traits().negated ? -1 : 1;
    const std::vector<Buffer> rows = lines_of(arguments[2]);
    const std::vector<Buffer> centres = lines_of(arguments[3]);
    std::vector<double> values(rows.size() * centres.size());
    auto value = values.begin();
    const Stopwatch stopwatch;
    for (const Buffer& centre : centres) {
        const auto query = score->prepare(centre);
        for (const Buffer& row : rows) {
            *value++ = sign * query->distance(row, kInfinity);
        }
    }
    std::cout << stopwatch.nanoseconds() / static_cast<double>(values.size()) << '\n';
    const Bytes bytes = bytes_of(values);
    std::ofstream(arguments[4], std::ios::binary)
        .write(reinterpret_cast<const char*>(bytes.data()), std::ssize(bytes));
    return 0;
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
