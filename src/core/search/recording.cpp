#include "core/search/recording.hpp"

#include "core/common/serial.hpp"
#include "core/dcache/cache.hpp"

namespace metricidx {
namespace {

Fingerprint key_of(Fingerprint source, const Request& request) {
    Writer writer;
    writer.put(source);
    writer.put(request.order);
    writer.put(request.balls.size());
    for (const QueryBall& ball : request.balls) {
        writer.put(fingerprint(ball.metric->traits().unique_name()));
        writer.put(fingerprint(ball.object));
        writer.put(ball.range);
    }
    for (const Filter& filter : request.filters) {
        writer.put(filter.field());
        writer.put_array(filter.ranges());
    }
    return fingerprint(writer.bytes());
}

}  // namespace

bool Recording::possible(const Request& request) {
    return dcache::mode() != dcache::Mode::Off && !request.balls.empty() && request.epsilon == 0;
}

Recording::Recording(Fingerprint source, const Request& request)
    : key_(key_of(source, request)),
      ordered_(request.order != Order::None),
      epoch_(dcache::replay_epoch()),
      earlier_(dcache::replays().find(key_)) {}

std::optional<Hit> Recording::next_of(Search& search) {
    const bool was_intact = std::exchange(intact_, false);  // as it stays if the search throws
    const std::optional<Hit> hit = search.next();
    if (!was_intact || replay_.hits.size() * sizeof(Hit) > dcache::replays().largest()) {
        replay_.hits = std::vector<Hit>();
        return hit;
    }
    if (hit) {
        replay_.hits.push_back(*hit);
    } else {
        replay_.complete = true;
    }
    intact_ = true;
    return hit;
}

bool Recording::worth_saving() const {
    return intact_ && (replay_.complete || (ordered_ && !replay_.hits.empty()));
}

void Recording::save() noexcept {
    if (epoch_ != dcache::replay_epoch()) {
        return;
    }
    try {
        dcache::replays().save(key_, std::move(replay_));
    } catch (const std::bad_alloc&) {
        return;  // the search will be run again
    }
}

}  // namespace metricidx
