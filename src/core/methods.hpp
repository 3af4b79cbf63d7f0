// The index methods.
#pragma once

#include "core/dsacltree/dsacltree.hpp"
#include "core/mtree/mtree.hpp"
#include "core/spbtree/spbtree.hpp"

namespace metricidx {

inline const Method& method_named(std::string_view name) {
    static const spb::SpbTree spbtree;
    static const mtree::MTree mtree;
    static const dsacl::DsaclTree dsacltree;
    for (const Method* method :
         std::initializer_list<const Method*>{&spbtree, &mtree, &dsacltree}) {
        if (method->name() == name) {
            return *method;
        }
    }
    throw Error(ErrorCode::Unsupported, "unknown index method \"" + std::string(name) + "\"");
}

}  // namespace metricidx
