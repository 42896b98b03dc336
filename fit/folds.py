"""The folds of the recordings: each is fitted without the sets that it names, and scored on them."""

FOLDS: dict[str, tuple[str, ...]] = {
    "phones": ("michel", "nexus5_others", "iphone4s", "phones_rawmag", "snapir_auv"),
    "mixed": ("blackbird", "broad", "kitti", "mair_husky", "nanobench"),
    "others": ("dido", "euroc", "phantom", "repoimu", "warthog"),
}
