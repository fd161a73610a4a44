import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

import annoadapt

spacy = pytest.importorskip("spacy")
from annoadapt.integrations.spacy import Tokenizer  # noqa: E402

TEXT = " 他来到 北京大学。  New York\t我们\n"


def pipeline(**settings):
    tokenizer = {"@tokenizers": "annoadapt.Tokenizer.v1", **settings}
    return spacy.blank("xx", config={"nlp": {"tokenizer": tokenizer}})


def described(doc):
    return [(token.text, token.idx, token.tag_, token.pos_) for token in doc]


@pytest.fixture(scope="module")
def tokenizer(segpos):
    return Tokenizer(spacy.vocab.Vocab(), segpos.with_options(user_dict={"New York": "city"}))


@given(st.text(" \t\n\u3000\xa0\x1c\0他来到北京a1。") | st.text())
def test_the_doc_has_the_text_and_the_models_words(tokenizer, text):
    doc = tokenizer(text)
    assert doc.text == text
    found = [(token.text, token.idx, token.tag_) for token in doc if token.tag_]
    assert found == [(token.text, token.start, token.tag) for token in tokenizer.model.tokenize(text)]


def test_only_universal_tags_become_pos(tokenizer):
    doc = tokenizer("New York\t。")
    assert described(doc) == [
        ("New York", 0, "city", ""),
        ("\t", 8, "", "SPACE"),
        ("。", 9, "PUNCT", "PUNCT"),
    ]
    assert not Tokenizer(tokenizer.vocab, tokenizer.model, pos=False)(TEXT).has_annotation("TAG")


def test_a_saved_pipeline_needs_no_other_file(segpos, tmp_path):
    model, words = tmp_path / "my.model", tmp_path / "words.txt"
    segpos.save(model)
    words.write_text("到 北京 9 odd\n学。 9 odd\n", encoding="utf-8")
    nlp = pipeline(model=str(model), user_dict=str(words))
    nlp.add_pipe("sentencizer")
    expected = described(nlp(TEXT))
    assert "odd" in [tag for _, _, tag, _ in expected]
    nlp.to_disk(tmp_path / "nlp")
    model.unlink()
    words.unlink()
    for copy in spacy.load(tmp_path / "nlp"), pickle.loads(pickle.dumps(nlp)):
        assert [described(doc) for doc in copy.pipe([TEXT, ""])] == [expected, []]
    assert described(pipeline().tokenizer.from_bytes(nlp.tokenizer.to_bytes())(TEXT)) == expected


def test_damaged_bytes_are_refused(tokenizer):
    data = tokenizer.to_bytes()
    for damaged in b"", b"\x01", b"\x80", data[:-5], data[:2000] + b"x" * 20 + data[2020:]:
        with pytest.raises(annoadapt.ModelError):
            Tokenizer(tokenizer.vocab).from_bytes(damaged)


def test_the_bundled_model_is_the_default():
    doc = pipeline()("他来到北京")
    assert [(token.text, token.pos_) for token in doc][:: len(doc) - 1] == [("他", "PRON"), ("北京", "PROPN")]


@pytest.mark.parametrize(
    ("pos", "overwrite", "warnings"), [(None, False, 1), (False, False, 0), (None, True, 0)]
)
def test_tags_that_would_disable_a_tagger_are_warned_of(caplog, pos, overwrite, warnings):
    nlp = spacy.blank(
        "xx", config={"nlp": {"tokenizer": {"@tokenizers": "annoadapt.Tokenizer.v1", "pos": pos}}}
    )
    nlp.add_pipe("tagger", config={"overwrite": overwrite})
    for _ in range(2):
        nlp.make_doc("他来了")
    assert sum("overwrite = true" in message for message in caplog.messages) == warnings


@pytest.fixture(scope="module")
def components(examples, tmp_path_factory):
    """A saved pipeline with both components, whose model files are gone."""
    folder = tmp_path_factory.mktemp("components")
    annoadapt.train("pipeline", examples / "migrate-key.conllu").save(folder / "text.model")
    annoadapt.train("ner", examples / "ner-revised.tsv", epochs=3).save(folder / "ner.model")
    nlp = pipeline(model=str(folder / "text.model"))
    nlp.add_pipe("annoadapt_pipeline", config={"model": str(folder / "text.model")})
    nlp.add_pipe("annoadapt_entities", config={"model": str(folder / "ner.model")})
    nlp.to_disk(folder / "saved")
    for path in folder.glob("*.model"):
        path.unlink()
    return spacy.load(folder / "saved")


def analysed(doc):
    return [(t.text, t.pos_, t.tag_, str(t.morph), t.lemma_, t.head.i, t.dep_, t.ent_type_) for t in doc]


def test_the_pipeline_component_gives_what_process_does(components):
    text = " Omar cannot drop\nthe new bicycle.  Mei moved this violin today.\n"
    doc, model = components(text), components.get_pipe("annoadapt_pipeline").model
    assert doc.text == text
    for found, sentence in zip(doc.sents, model.process(text), strict=True):
        words = [token for token in found if not token.is_space]
        assert [(t.text, t.pos_, t.tag_, t.lemma_, str(t.morph) or "_") for t in words] == list(
            zip(
                sentence.words,
                sentence.tags,
                sentence.other_tags,
                sentence.lemmas,
                sentence.feats,
                strict=True,
            )
        )
        assert [0 if t.dep_ == "ROOT" else words.index(t.head) + 1 for t in words] == sentence.heads


def test_the_pipeline_component_keeps_given_tokens_and_sentences(components):
    words = ["Omar", "cannot", "drop", "it", "Mei", "moved"]
    doc = spacy.tokens.Doc(components.vocab, words, sent_starts=[True, False, False, False, True, False])
    doc = components.get_pipe("annoadapt_pipeline")(doc)
    assert [each.text for each in doc.sents] == ["Omar cannot drop it", "Mei moved"]
    assert (doc[1].lemma_, doc[1].pos_, doc[1].head.text) == ("can not", "AUX", "drop")


@given(st.text(" \n\tOmar cannot.北"))
def test_the_components_take_any_text(components, text):
    assert components(text).text == text


def test_the_entity_component_sets_ents_in_several_processes(components, examples):
    gold = [each for each in annoadapt.read_corpus(examples / "ner-revised.tsv") if each.entities][:4]
    texts = [" ".join(each.words) for each in gold]
    docs = list(pickle.loads(pickle.dumps(components)).pipe(texts, n_process=2, batch_size=1))
    assert list(map(analysed, docs)) == [analysed(components(text)) for text in texts]
    assert any(doc.ents for doc in docs)
    component = components.get_pipe("annoadapt_entities")
    for sentence in component.model.annotate(gold):
        doc = component(spacy.tokens.Doc(components.vocab, sentence.words))
        assert [(each.label_, each.start, each.end) for each in doc.ents] == sentence.entities


def test_a_component_refuses_a_model_of_another_task():
    nlp = spacy.blank("xx")
    nlp.add_pipe("annoadapt_entities", config={"model": "bundled"})
    with pytest.raises(annoadapt.ModelError, match="needs a ner model"):
        nlp("Omar")
