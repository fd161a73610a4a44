"""Write the Chinese corpora of examples/: one small grammar, read under two guidelines."""

from __future__ import annotations

import random
from pathlib import Path

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"
Tagged = list[tuple[str, str]]

SURNAMES = "王李张刘陈杨黄赵周吴徐孙马朱胡郭何林罗郑梁谢宋唐韩冯邓曹彭曾"
GIVEN_NAMES = """小明 建国 秀英 志强 丽华 文静 海燕 俊杰 晓东 桂兰 雨欣 子轩 国庆 玉梅 春生 思远 嘉怡 浩然
    佳琪 永康 淑芬 伟民 雪莲 立新 婷婷 家豪 宇航 慧敏 德胜 美玲"""
INSTITUTES = "大学 中学 日报 银行 医院"

# Class -> (source tag, target tags, entries). "+" is a boundary that only the target guideline makes, and
# "|" one that only the source makes.
WORDS = {
    "person": ("n", "NOUN PART", """老师 学生 医生 护士 记者 司机 农民 工人 警察 律师 厨师 导演 翻译 编辑 游客
        顾客 邻居 朋友 同事 校长 经理 教练 观众 读者 居民 专家 科学+家 艺术+家 音乐+家 企业+家 作曲+家 摄影+师
        工程+师 设计+师 建筑+师 运动+员 服务+员 研究+员 售货+员 管理+员 飞行+员 志愿+者 消费+者 爱好+者
        孩子+们 同学+们 老人+们 青年+们 队员+们"""),
    "place": ("n", "NOUN PART", """学校 医院 公园 工厂 商店 银行 机场 码头 广场 教室 食堂 宿舍 市场 剧院 农场
        书店 餐厅 超市 邮局 酒店 郊区 海边 山顶 村庄 社区 车间 图书+馆 博物+馆 体育+馆 美术+馆 咖啡+馆 实验+室
        办公+室 会议+室 阅览+室 火车+站 加油+站 动物+园 植物+园 幼儿+园 电影+院 研究+所 停车+场 足球+场"""),
    "city": ("ns", "PROPN PART", """北京 上海 天津 重庆 广州 深圳 南京 杭州 成都 武汉 西安 青岛 厦门 昆明 长沙
        哈尔滨 大连 苏州 拉萨 桂林 北京+市 上海+市 宁波+市 洛阳+市 四川+省 云南+省 浙江+省 山东+省 广东+省
        湖南+省 福建+省 海淀+区 朝阳+区 阳朔+县"""),
    "goods": ("n", "NOUN PART", """苹果 西瓜 葡萄 蔬菜 面包 牛奶 茶叶 咖啡 鸡蛋 大米 饺子 蛋糕 衣服 鞋子 雨伞
        手机 电脑 相机 家具 玩具 礼物 鲜花 地图 手表 眼镜 钢琴 药品 工具 自行+车 洗衣+机 电视+机 打印+机
        笔记+本 矿泉+水 羽毛+球 纪念+品 明信+片"""),
    "text": ("n", "NOUN PART", """小说 报纸 杂志 论文 报告 诗歌 剧本 日记 通知 合同 教材 词典 文章 故事 新闻
        资料 简历 传记 散文 菜单 说明+书 教科+书 邀请+函 时间+表"""),
    "topic": ("n", "NOUN PART", """经济 文化 教育 历史 科技 环境 交通 农业 工业 医疗 卫生 能源 贸易 旅游 体育
        音乐 法律 语言 气候 安全 金融 网络 哲学 数学 物理 艺术 现代+化 城市+化 信息+化 全球+化 心理+学 社会+学
        天文+学 生物+学 服务+业 制造+业"""),
    "matter": ("n", "NOUN", "问题 计划 方案 政策 项目 制度 经验 成果 方法 目标 任务 标准 建议 情况 趋势"),
    "event": ("n", "NOUN PART", """会议 比赛 展览 演出 讲座 考试 婚礼 晚会 论坛 培训 典礼 聚会 运动+会 音乐+会
        座谈+会 博览+会 艺术+节 电影+节 开幕+式"""),
    "measure": ("n", "NOUN PART", """价格 产量 收入 人口 成本 利润 面积 销量 工资 房租 就业+率 出生+率 降雨+量
        客流+量 出口+额"""),
    "handle": ("v", "VERB", "购买 出售 挑选 准备 寻找 运送 整理 检查 收到 带来 订购 包装 展示 分发 捐赠"),
    "read": ("v", "VERB", "阅读 修改 翻译 出版 撰写 复印 推荐 收藏 朗读 校对 提交 保存 讨论 借阅"),
    "study": ("v", "VERB", "研究 讨论 分析 介绍 关注 调查 解释 总结 了解 考虑 支持 提出 完善 比较 评估 重视"),
    "attend": ("v", "VERB", "参加 举办 组织 主持 观看 筹备 报道 取消 推迟 出席 赞助 安排"),
    "go": ("v", "VERB", "来到 前往 离开 回到 参观 访问 路过 到达 走进 游览 考察 经过"),
    "act": ("v", "VERB", "工作 学习 休息 散步 跑步 唱歌 跳舞 聊天 排队 拍照 锻炼 等待 吃饭 开会 值班 实习"),
    "change": ("v", "VERB", "增长 下降 提高 减少 增加 降低 上升"),
    "want": ("v", "AUX", "希望 打算 愿意 应该 可以 必须 能够 决定 想 要"),
    "say": ("v", "VERB", "说 认为 表示 相信 发现 指出 听说 觉得 强调 承认"),
    "quality": ("a", "ADJ", "新鲜 便宜 昂贵 漂亮 普通 精致 实用 特别 常见 合适 珍贵 难得"),
    "trait": ("a", "ADJ", "年轻 热情 勤奋 优秀 著名 善良 耐心 聪明 勇敢 幽默 谦虚 忙碌 诚实"),
    "scene": ("a", "ADJ", "安静 热闹 干净 宽敞 拥挤 美丽 古老 明亮 整洁 舒适 偏僻"),
    "weight": ("a", "ADJ", "重要 复杂 简单 具体 合理 清楚 困难 有效 成熟 紧迫 长远"),
    "manner": ("ad", "ADV", "认真 仔细 积极 顺利 反复 亲自 共同 悄悄 主动 匆忙 陆续"),
    "adverb": ("d", "ADV", "已经 正在 经常 刚刚 终于 仍然 也 都 还 又 一直 偶尔 曾经 从不"),
    "degree": ("d", "ADV", "很 非常 十分 比较 相当 格外 不太 越来越"),
    "pronoun": ("r", "PRON", "我 你 他 她 我们 你们 他们 她们 大家"),
    "this": ("r", "DET", "这些 那些 这个 那个 所有 其他"),
    "many": ("m", "NUM", "许多 一些 不少 大量"),
    "day": ("t", "NOUN", "今天 昨天 明天 去年 今年 周末 上午 下午 晚上 最近 春天 夏天 秋天 冬天 清晨 傍晚"),
    "count": ("m", "NUM NOUN", "两+位 三+位 四+名 五+名 六+个 七+个 八+位 十+名 二十+名 几+位"),
    "order": ("m", "NUM NOUN", "第一+届 第二+届 第三+次 第五+届 第八+次 第十+届"),
    "at": ("p", "ADP", "在"), "from": ("p", "ADP", "从"), "with": ("p", "ADP", "和 跟"),
    "for": ("p", "ADP", "为 给"), "about": ("p", "ADP", "关于"), "than": ("p", "ADP", "比"),
    "and": ("c", "CCONJ", "和 与 以及"), "but": ("c", "SCONJ", "但是 所以 不过 而且 因此"),
    "is": ("v", "AUX", "是"), "de": ("u", "PART", "的"), "le": ("u", "AUX", "了 了 过"),
    "near": ("f", "ADP", "里 附近 旁边 门口 对面"), "ma": ("y", "PART", "吗"),
    ",": ("w", "PUNCT", "，"), ".": ("w", "PUNCT", "。"), "?": ("w", "PUNCT", "？"),
}  # fmt: skip

# Alternatives are divided by "|", and may be empty.
RULES = {
    "S": "WHEN CLAUSE . | WHEN CLAUSE . | CLAUSE , but CLAUSE . | WHO say , CLAUSE . | WHO want DO ma ?",
    "CLAUSE": """WHO HOW DO | WHO HOW DO | WHO WHERE DID | WHO DID | WHO want DO | WHO with WHO WHERE act
        | WHO from city go PLACE | WHO for WHO handle le GOODS | city de place degree scene
        | MATTER degree weight | name is ORG de person | city de measure than day change percent
        | WHO go ORG""",
    "DO": "handle GOODS | read TEXT | study MATTER | attend EVENT | go PLACE | go city | WHERE act",
    "DID": "handle le GOODS | read le TEXT | study le MATTER | attend le EVENT",
    "WHO": "name | name | pronoun | person | trait de person | count person | person name | ORG de person",
    "WHEN": " | | day | day , | date ,",
    "WHERE": "at place | at city | at place near | at ORG",
    "HOW": " | adverb | manner",
    "PLACE": "place | scene de place | city de place",
    "GOODS": "goods | many goods | quality de goods | goods and goods | this goods",
    "TEXT": "text | this text | about topic de text | name de text",
    "MATTER": "topic matter | this matter | topic and topic de matter",
    "EVENT": "event | topic event | order topic event",
}


def entry(word: str, source_tag: str, target_tags: str) -> tuple[Tagged, Tagged]:
    source = [(piece, source_tag) for piece in word.replace("+", "").split("|")]
    return source, list(zip(word.replace("|", "").split("+"), target_tags.split(), strict=False))


def expand(symbol: str, rng: random.Random) -> list[tuple[Tagged, Tagged]]:
    """Each word of a phrase, in the source and in the target guideline."""
    if symbol in RULES:
        parts = rng.choice(RULES[symbol].split("|")).split()
        return [word for part in parts for word in expand(part, rng)]
    if symbol == "name":
        return [entry(f"{rng.choice(SURNAMES)}|{rng.choice(GIVEN_NAMES.split())}", "nr", "PROPN")]
    if symbol == "date":
        dates = f"{rng.randint(1990, 2025)}+年", f"{rng.randint(1, 12)}+月", f"{rng.randint(1, 28)}+日"
        start = rng.randrange(2)
        return [entry(word, "t", "NUM NOUN") for word in dates[start : start + 2]]
    if symbol == "percent":
        return [entry(f"{rng.randint(2, 40)}+%", "m", "NUM SYM")]
    if symbol == "ORG":
        city = rng.choice([word for word in WORDS["city"][2].split() if "+" not in word])
        return [entry(f"{city}+{rng.choice(INSTITUTES.split())}", "nt", "PROPN NOUN")]
    source_tag, target_tags, words = WORDS[symbol]
    return [entry(rng.choice(words.split()), source_tag, target_tags)]


def main() -> None:
    rng = random.Random(1)
    seen: set[str] = set()
    for name, size in ("source", 800), ("target", 80), ("dev", 120), ("text", 12):
        lines: list[str] = []
        while len(lines) < size:
            words = [word for both in expand("S", rng) for word in both[name != "source"]]
            text = "".join(form for form, _ in words)
            if text not in seen:
                seen.add(text)
                lines.append(text if name == "text" else " ".join(map("/".join, words)))
        (EXAMPLES / f"{name}.txt").write_bytes("".join(f"{line}\n" for line in lines).encode())


if __name__ == "__main__":
    main()
