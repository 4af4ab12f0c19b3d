//! A bullet net's description as text.

use nnue_core::BulletSpec;
use nnue_testkit::shapes;

#[test]
fn a_description_parses_back() {
    let coded = ["floats", "leb128"]
        .map(|coding| shapes::bullet(&format!("hidden=16,layers=8:crelu/8:crelu,{coding}")));
    for architecture in [shapes::bullets(24), shapes::engines(32), coded.into()].concat() {
        let spec = architecture.bullet_spec().unwrap();
        assert_eq!(spec.to_string().parse(), Ok(*spec));
    }
}

#[test]
fn settings_stand_on_lines_or_between_commas() {
    let expected: BulletSpec = "hidden=32,mirrored,activation=pairwise,layers=16:dual/32:crelu"
        .parse()
        .unwrap();
    for end in ["\n", "\r\n", "\r"] {
        let lines = [
            "\u{feff}# mine, with qa=1",
            "hidden = 32, mirrored,",
            "",
            "\tlayers=16:Dual / 32:crelu#qb=1",
            "",
        ];
        assert_eq!(lines.join(end).parse(), Ok(expected));
        let error = ["hidden=32", "", "skip=over"]
            .join(end)
            .parse::<BulletSpec>()
            .unwrap_err();
        assert!(error.to_string().starts_with("in line 3 "), "{error}");
    }
}

#[test]
fn a_symmetric_king_table_means_its_left_half() {
    let features = |rank: &str| {
        *shapes::bullet(&format!(
            "hidden=16,mirrored,king-buckets={}",
            [rank; 8].join("/")
        ))
        .features()
    };
    let (whole, half) = (features("0/1/2/3/3/2/1/0"), features("0/1/2/3"));
    for position in nnue_testkit::games::positions(50, 1) {
        let rows = |set: &nnue_core::features::FeatureSet| {
            let mut rows = Vec::new();
            set.active_rows(&position.to_board(), nnue_core::Color::Black, |row| {
                rows.push(row);
            });
            rows
        };
        assert_eq!(rows(&whole), rows(&half));
    }
}

#[test]
fn a_bad_description_names_the_setting() {
    let lopsided = format!("mirrored,king-buckets={}", ["0/1"; 32].join("/"));
    let beyond = format!("bucket-table={}", ["1"; 33].join("/"));
    let alone = [
        ("hidden=0", "hidden"),
        ("hidden=99999999999", "hidden"),
        ("hidden=24,pawn-pairs", "multiple of 16"),
        ("output-buckets=33", "output-buckets"),
        ("activation=relu", "activation"),
        ("activation=pairwise", "needs layers"),
        ("qa=0", "qa"),
        ("scale=-1", "scale"),
        ("king-buckets=0/1", "king-buckets"),
        (&lopsided, "the same on files e to h"),
        ("bucket-table=0/0", "33 numbers"),
        (&beyond, "below output-buckets"),
        ("threats=79856", "59808"),
        ("relations-first", "needs threats"),
        ("mirrored=maybe", "true or false"),
        ("order=sideways", "input-major"),
        ("header=2000000", "header"),
        ("leb128", "needs hidden"),
        ("shift=10", "shift needs layers"),
        ("tail=int6", "tail needs layers"),
        ("skip=add", "skip needs layers"),
        ("floored-divisor", "needs layers"),
        ("floats", "needs layers"),
        ("layers=16:dual", "layers must be like"),
        ("layers=16:swiglu/32:dual", "layers must be like"),
        ("layers=65:crelu/32:crelu", "1 to 64"),
        ("layers=16:crelu/0:crelu", "1 to 128"),
        ("colour=blue", "the settings are"),
    ];
    let with_layers = [
        ("activation=screlu", "activation=pairwise"),
        ("hidden=24", "multiple of 16"),
        ("qa=256", "from 1 to 127"),
        ("shift=40", "0 to 16"),
        ("skip=add", "of one size"),
        ("tail=int6", "qb=128"),
        (
            "tail=int6,qb=128,layers=16:crelu/32:crelu",
            "dual and then crelu",
        ),
        ("tail=int6,qb=128,skip=concat", "tail=int12"),
        ("tail=int12,qb=128,floats", "tail=float"),
        ("hidden=16,floats,leb128", "exclude"),
    ];
    let with_layers =
        with_layers.map(|(text, word)| (format!("layers=16:dual/48:crelu,{text}"), word));
    let alone = alone.map(|(text, word)| (text.to_owned(), word));
    for (text, word) in alone.into_iter().chain(with_layers) {
        let message = text.parse::<BulletSpec>().unwrap_err().to_string();
        assert!(message.contains(word), "{text}: {message}");
    }
}
