#include "core/index/method.hpp"

namespace metricidx {

Page Tree::lock_root(Lock mode) const {
    Page page = store.lock(root, mode);
    if (!owns(page)) {
        page.unlock();
        expect(Meta::read(store).find(id) == nullptr, root, "missing root");
    }
    return page;
}

StoredObject Tree::place(Owner owner, Bytes object, ObjectRef& ref, std::size_t most) const {
    if (object.size() <= most) {
        return {object, false};
    }
    ref = objects.write(owner, object);
    return {bytes_of(ref), true};
}

}  // namespace metricidx
