import re

import annoadapt


def test_the_manuals_loop_ends_with_a_better_corpus_and_no_marks(follow, examples):
    folder, steps = follow("review")
    first, second = (each for each in steps if each.command.startswith("annoadapt migrate"))
    key = annoadapt.read_corpus(examples / "migrate-key.conllu")

    def wrong(name):
        sentences = annoadapt.read_corpus(folder / name)
        return sum(sentence not in key.sentences for sentence in sentences)

    assert wrong("new.conllu") < wrong("review.conllu")
    remaining = [int(re.search(r"about (\d+) of", each.stdout)[1]) for each in (first, second)]
    assert remaining[1] < remaining[0]
    assert "revised sentences  their words" in second.stdout
    assert "still have their review marks" in second.stderr
    assert ["harder than the rest" in each.stderr for each in (first, second)] == [False, True]
    assert "no telling" not in first.stderr + second.stderr
    assert not re.search("# highlight|# review", (folder / "new.conllu").read_text("utf-8"))
