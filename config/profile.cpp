// Finds a profile's text, and lays it over the profile that it is based on.

#include "config/profile.hpp"

#include "config/profile_parts.hpp"

#include <algorithm>
#include <mutex>

namespace dpgate::config {
namespace {

using drive::Profile;

const ShippedText* find_shipped(std::string_view name) {
    const auto texts = shipped_texts();
    const auto found = std::ranges::find(texts, folded(name), &ShippedText::name);
    return found == texts.end() ? nullptr : &*found;
}

void forget_lines(Node& node) {
    node.line = 0;
    std::ranges::for_each(node.children, forget_lines);
}

/// A [table] adds to the base's, `false` removes what the base has, and all else replaces it.
void merge(Node& base, Node changes) {
    std::map<std::string, std::size_t> inherited;
    for (std::size_t i = 0; i < base.children.size(); ++i) {
        inherited.emplace(folded(base.children[i].key), i);
    }
    base.line = changes.line;
    for (Node& change : changes.children) {
        const auto found = inherited.extract(folded(change.key));
        if (!found) {
            base.children.push_back(std::move(change));
            continue;
        }
        Node& old = base.children[found.mapped()];
        if (old.kind == Node::Kind::table && change.kind == old.kind && !change.is_inline) {
            merge(old, std::move(change));
        } else if (change.kind == Node::Kind::boolean && change.integer == 0 &&
                   old.kind != change.kind) {
            old = {};
        } else {
            old = std::move(change);
        }
    }
    std::erase_if(base.children,
                  [](const Node& node) { return node.key.empty() && node.line == 0; });
}

/// The file's tree, on top of that of the shipped profile that it is based on.
Result<Node> resolve(std::string_view bytes, const std::string& file) {
    auto document = parse_document(bytes, file);
    if (!document) {
        return std::unexpected{document.error()};
    }
    Report report{file};
    std::optional<std::size_t> index;
    const auto names = shipped_profile_names();
    {
        Table table{Value{document->root, report}};
        table.get("based_on").choice(names).into(index);
        table.ignore_rest();
    }
    if (!index) {
        return report.result(std::move(document->root));
    }
    auto base = resolve(find_shipped(names[*index])->text, std::string{names[*index]});
    if (base) {
        forget_lines(*base);
        merge(*base, std::move(document->root));
    }
    return base;
}

} // namespace

std::vector<std::string_view> shipped_profile_names() {
    std::vector<std::string_view> names;
    for (const ShippedText& shipped : shipped_texts()) {
        names.push_back(shipped.name);
    }
    std::ranges::sort(names);
    return names;
}

std::shared_ptr<const Profile> shipped_profile(std::string_view name) {
    const ShippedText* shipped = find_shipped(name);
    if (shipped == nullptr) {
        return nullptr;
    }
    static std::mutex mutex;
    static std::map<std::string_view, std::shared_ptr<const Profile>> parsed;
    const std::scoped_lock lock{mutex};
    auto& profile = parsed[shipped->name];
    if (!profile) {
        if (auto result = parse_profile(shipped->text, std::string{shipped->name})) {
            profile = std::make_shared<const Profile>(std::move(*result));
        }
    }
    return profile;
}

Result<Profile> parse_profile(std::string_view bytes, const std::string& file) {
    const auto root = resolve(bytes, file);
    if (!root) {
        return std::unexpected{root.error()};
    }
    Profile profile;
    profile.name = file.substr(file.rfind('/') + 1);
    if (constexpr std::string_view suffix = ".toml"; folded(profile.name).ends_with(suffix)) {
        profile.name.resize(profile.name.rfind('.'));
    }
    Report report{file};
    read_profile(Value{*root, report}, profile);
    return report.result(std::move(profile));
}

} // namespace dpgate::config
