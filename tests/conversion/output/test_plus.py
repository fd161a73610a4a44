import annoadapt

HEADER = "# global.columns = ID FORM UPOS HEAD DEPREL DEPS MWE\n"
OLD = "1 {0} NOUN 2 subj 2:subj *\n2 fly VERB 0 root 0:root 1:V\n\n"
NEW = OLD.replace("subj", "nsubj")
ANIMALS = ["bats", "bees", "owls", "gulls", "moths", "wasps"]


def text(pattern, count):
    return HEADER + "".join(map(pattern.format, ANIMALS[:count])).replace(" ", "\t")


def migrated(folder, old, revised):
    for name, content in ("old", old), ("revised", revised):
        (folder / name).write_bytes(content.encode())
    annoadapt.migrate(folder / "old", revised=folder / "revised", jobs=1).corpus.write(folder / "new")
    return (folder / "new").read_text("utf-8")


def test_the_graph_and_further_columns_are_kept(tmp_path):
    assert migrated(tmp_path, text(OLD, 6), text(NEW, 4)) == text(NEW, 6)


def test_an_unchanged_word_keeps_its_cells_beside_a_split_one(tmp_path):
    old = "1 {0}-x NOUN 2 subj _ 1:N\n2 fly VERB 0 root _ 2:V\n\n"
    new = "1 {0} NOUN 3 subj _ _\n2 -x X 1 dep _ _\n3 fly VERB 0 root _ 2:V\n\n"
    assert migrated(tmp_path, text(old, 6), text(new, 4)) == text(new, 6)


def test_a_column_that_the_revised_format_lacks_is_named(tmp_path, caplog):
    revised = "1 {0} _ NOUN _ _ 2 nsubj _ _\n2 fly _ VERB _ _ 0 root _ _\n\n"
    migrated(tmp_path, text(OLD, 6), text(revised, 4).removeprefix(HEADER))
    assert "no place for MWE" in caplog.text
