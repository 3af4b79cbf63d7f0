// The in-memory peer for long strings: edlib over every row, with a cutoff that shrinks as it goes.
// Prints, for each query, the seconds that it took and its ten smallest distances.
//
//   edlib_peer ROWS QUERIES     two files of one string to a line
#include <edlib.h>

#include <chrono>
#include <fstream>
#include <iostream>
#include <set>
#include <string>
#include <vector>

namespace {

std::vector<std::string> lines_of(const char* path) {
    std::ifstream file(path);
    std::vector<std::string> lines;
    for (std::string line; std::getline(file, line);) {
        lines.push_back(line);
    }
    return lines;
}

std::multiset<int> nearest(const std::string& query, const std::vector<std::string>& rows) {
    std::multiset<int> best;
    for (const std::string& row : rows) {
        const int cutoff = best.size() < 10 ? -1 : std::max(*best.rbegin() - 1, 0);
        const EdlibAlignResult result = edlibAlign(
            query.data(), static_cast<int>(query.size()), row.data(), static_cast<int>(row.size()),
            edlibNewAlignConfig(cutoff, EDLIB_MODE_NW, EDLIB_TASK_DISTANCE, nullptr, 0));
        if (result.editDistance >= 0) {
            best.insert(result.editDistance);
        }
        if (best.size() > 10) {
            best.erase(std::prev(best.end()));
        }
        edlibFreeAlignResult(result);
    }
    return best;
}

}  // namespace

int main(int count, char** arguments) {
    if (count != 3) {
        std::cerr << "usage: edlib_peer ROWS QUERIES\n";
        return 2;
    }
    const std::vector<std::string> rows = lines_of(arguments[1]);
    for (const std::string& query : lines_of(arguments[2])) {
        const auto start = std::chrono::steady_clock::now();
        const std::multiset<int> best = nearest(query, rows);
        std::cout
            << std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
        for (const int distance : best) {
            std::cout << ' ' << distance;
        }
        std::cout << '\n';
    }
}
