#include "core/mapping/jobs.hpp"

#include "core/mapping/model.hpp"

namespace metricidx {
namespace {

enum class Task : Byte { Measure, Map };

Job measuring(Query& query) {
    return {sizeof(double),
            [&query](Bytes object, Byte* result) { store(result, measure(query, object)); }};
}

Job mapping_by(const Metric& metric, const Mapping& mapping) {
    return {mapping.width(),
            [&](Bytes object, Byte* result) { mapping.map(metric, object, result); }};
}

}  // namespace

std::vector<double> measure_all(const Metric& metric, WorkerPool* pool, Bytes centre,
                                std::span<const Buffer> objects) {
    const std::size_t size = mean_size(objects);
    const auto query = metric.prepare(centre);
    Writer task;
    task.put(Task::Measure);
    task.put_array(copy_of(centre));
    const Buffer results = share(
        measuring(*query),
        workers_for(pool, metric.cost(centre.size(), size), size, objects.size()), task, objects);
    std::vector<double> distances(objects.size());
    for (std::size_t i = 0; i < distances.size(); ++i) {
        distances[i] = load<double>(&results[i * sizeof(double)]);
    }
    return distances;
}

Buffer map_all(const Metric& metric, WorkerPool* pool, const Mapping& mapping,
               std::span<const Buffer> objects) {
    const std::size_t size = mean_size(objects);
    const auto workers = workers_for(pool, mapping.cost(metric, size), size, objects.size());
    Writer task;
    if (!workers.empty()) {
        task.put(Task::Map);
        save_mapping(mapping, task);
    }
    return share(mapping_by(metric, mapping), workers, task, objects);
}

void serve(const Metric& metric, Channel& channel) {
    while (const std::optional<Bytes> message = channel.receive()) {
        Reader request(*message);
        if (request.get<Task>() == Task::Measure) {
            const auto query = metric.prepare(request.get_array<Byte>());
            channel.send(answer(measuring(*query), request));
        } else {
            const auto mapping = load_mapping(request);
            channel.send(answer(mapping_by(metric, *mapping), request));
        }
    }
}

}  // namespace metricidx
